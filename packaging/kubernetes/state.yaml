apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: otelcol-redcap
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 1Gi
