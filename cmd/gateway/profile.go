//go:build profile

package main

import (
	"bytes"
	"log"
	"net/http"
	"os"
	"runtime"
	"runtime/pprof"
	"time"
)

// init serves profiles to internal/speed for the life of the process. No release has this file.
func init() {
	var cpu bytes.Buffer
	routes := http.NewServeMux()
	handle := func(path string, do func(http.ResponseWriter) error) {
		routes.HandleFunc("POST "+path, func(w http.ResponseWriter, _ *http.Request) {
			if err := do(w); err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
			}
		})
	}
	handle("/start", func(http.ResponseWriter) error { return pprof.StartCPUProfile(&cpu) })
	handle("/cpu", func(w http.ResponseWriter) error {
		pprof.StopCPUProfile()
		_, err := cpu.WriteTo(w)
		return err
	})
	handle("/heap", func(w http.ResponseWriter) error {
		runtime.GC()
		return pprof.WriteHeapProfile(w)
	})
	server := &http.Server{Addr: os.Getenv("GATEWAY_PPROF"), Handler: routes, ReadHeaderTimeout: time.Minute}
	go func() { log.Print(server.ListenAndServe()) }()
}
