// Package speed holds the benchmarks of the whole gateway, each beside its
// baseline from the same run. They need Linux and strace:
//
//	go test -bench . -benchtime 1x -timeout 2h ./internal/speed
//
// With -profile DIR, the gateway's CPU and heap profiles are written there.
package speed
