// Package integration holds the tests and benchmarks that run the built binary as real processes.
package integration
