// Package e2e tests the built programs, on loopback. It is a module of its own so
// that its dependencies stay out of users' distributions. Run it with `make test`.
package e2e
