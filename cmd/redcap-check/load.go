package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/receiver"
	noopmetric "go.opentelemetry.io/otel/metric/noop"
	nooptrace "go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/zap"

	redcapreceiver "github.com/redcap-otel/otelcol-redcap"
	"github.com/redcap-otel/otelcol-redcap/internal/check"
)

type namedChecker struct {
	check.Checker
	id component.ID
}

// loadReceivers reads the configuration as the collector does, ${env:…} included.
func loadReceivers(ctx context.Context, uris []string) ([]namedChecker, error) {
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              uris,
		DefaultScheme:     "env",
		ProviderFactories: []confmap.ProviderFactory{fileprovider.NewFactory(), envprovider.NewFactory(), yamlprovider.NewFactory()},
	})
	if err != nil {
		return nil, err
	}
	conf, err := resolver.Resolve(ctx)
	if err != nil {
		return nil, err
	}
	section, err := conf.Sub("receivers")
	if err != nil {
		return nil, err
	}

	factory := redcapreceiver.NewFactory()
	var receivers []namedChecker
	for _, key := range slices.Sorted(maps.Keys(section.ToStringMap())) {
		var id component.ID
		if id.UnmarshalText([]byte(key)) != nil || id.Type() != factory.Type() {
			continue
		}
		checker, err := newChecker(ctx, factory, id, section)
		if err != nil {
			return nil, fmt.Errorf("receivers::%s: %w", id, err)
		}
		receivers = append(receivers, namedChecker{checker, id})
	}
	if len(receivers) == 0 {
		return nil, errors.New("the configuration has no redcap receiver: add one under receivers")
	}
	return receivers, nil
}

func newChecker(ctx context.Context, factory receiver.Factory, id component.ID, section *confmap.Conf) (check.Checker, error) {
	conf, err := section.Sub(id.String())
	if err != nil {
		return nil, err
	}
	config := factory.CreateDefaultConfig().(*redcapreceiver.Config)
	if err := conf.Unmarshal(config); err != nil {
		return nil, err
	}
	// A collector may be using its whole limit from this address meanwhile.
	if config.RequestsPerMinute > 1 {
		config.RequestsPerMinute /= 2
	}
	created, err := factory.CreateLogs(ctx, receiver.Settings{ID: id, TelemetrySettings: component.TelemetrySettings{
		Logger: zap.NewNop(), MeterProvider: noopmetric.NewMeterProvider(), TracerProvider: nooptrace.NewTracerProvider(),
	}}, config, nil)
	if err != nil {
		return nil, err
	}
	return created.(check.Checker), nil
}
