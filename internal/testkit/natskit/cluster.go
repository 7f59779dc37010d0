// Package natskit runs the NATS cluster of deploy/cluster as three processes on
// loopback, and makes it fail.
package natskit

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/testkit"
)

// Size is the number of servers.
const Size = 3

// Cluster goes by the shipped configuration, with other addresses.
type Cluster struct {
	// Dir is a copy of deploy/cluster, with its secrets made.
	Dir  string
	URLs []string

	tb      testing.TB
	program string
	servers [Size]*exec.Cmd
	// routes[i][j] is the way that i calls j by.
	routes [Size][Size]*Wire
}

// Build compiles the release of the server that the module requires.
func Build(tb testing.TB) string {
	tb.Helper()
	program := filepath.Join(tb.TempDir(), "nats-server")
	testkit.Run(tb, nil, "go", "build", "-o", program, "github.com/nats-io/nats-server/v2")
	return program
}

// Files returns a copy of deploy/cluster with new secrets.
func Files(tb testing.TB) string {
	tb.Helper()
	testkit.Tool(tb, "openssl")
	dir := tb.TempDir()
	err := os.CopyFS(dir, os.DirFS(testkit.Root(tb, "deploy", "cluster")))
	if err == nil {
		err = os.RemoveAll(filepath.Join(dir, "secrets"))
	}
	if err != nil {
		tb.Fatal(err)
	}
	testkit.Run(tb, nil, filepath.Join(dir, "make-secrets"))
	return dir
}

// Start returns once the servers are started, which is before they have a leader.
func Start(tb testing.TB) *Cluster {
	tb.Helper()
	c := &Cluster{tb: tb, Dir: Files(tb), program: Build(tb)}
	ports := freePorts(tb, 2*Size)
	// The servers tell each other this address, where no one answers, so they find no way round the wires.
	nowhere, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { nowhere.Close() })
	for i := range Size {
		edits := []string{
			"0.0.0.0:4222", "127.0.0.1:" + ports[i], "0.0.0.0:8222", "127.0.0.1:-1", "0.0.0.0:6222", "127.0.0.1:" + ports[Size+i],
			"/var/lib/nats", filepath.Join(c.Dir, name(i)), "no_advertise: true", fmt.Sprintf("no_advertise: true, advertise: %q", nowhere.Addr()),
		}
		for j := range Size {
			address := "127.0.0.1:" + ports[Size+j]
			if j != i {
				c.routes[i][j] = NewWire(tb, func() string { return "127.0.0.1:" + ports[Size+j] })
				address = c.routes[i][j].Address
			}
			edits = append(edits, name(j)+".nats:6222", strings.Replace(address, "127.0.0.1", "localhost", 1))
		}
		c.Edit("nats.conf", name(i)+".conf", edits...)
		c.URLs = append(c.URLs, "tls://localhost:"+ports[i])
	}
	tb.Cleanup(c.stop)
	for i := range Size {
		c.Restart(i)
	}
	return c
}

func name(i int) string { return fmt.Sprint("nats-", i) }

// freePorts lie below those that the system hands out, so a killed server finds its own again.
func freePorts(tb testing.TB, n int) (ports []string) {
	for tries := 0; len(ports) < n; tries++ {
		port := fmt.Sprint(15000 + rand.N(15000))
		if listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:"+port); err == nil {
			defer listener.Close()
			ports = append(ports, port)
		} else if tries > 1000 {
			tb.Fatal(err)
		}
	}
	return ports
}

// Edit writes a changed copy of a file in the folder of configurations, and returns its path.
func (c *Cluster) Edit(from, to string, oldAndNew ...string) string {
	c.tb.Helper()
	text := string(testkit.ReadFile(c.tb, filepath.Join(c.Dir, "config", from)))
	for pair := range slices.Chunk(oldAndNew, 2) {
		if !strings.Contains(text, pair[0]) {
			c.tb.Fatalf("%s lacks %q", from, pair[0])
		}
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	path := filepath.Join(c.Dir, "config", to)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		c.tb.Fatal(err)
	}
	return path
}

// SecretFile returns the path of one of the gateway's secrets.
func (c *Cluster) SecretFile(name string) string {
	return filepath.Join(c.Dir, "secrets", "gateway", name)
}

// Secret returns one of the gateway's secrets.
func (c *Cluster) Secret(name string) string {
	return strings.TrimSpace(string(testkit.ReadFile(c.tb, c.SecretFile(name))))
}

func (c *Cluster) logFile(i int) string { return filepath.Join(c.Dir, name(i)+".log") }

// Restart starts a server that is not running.
func (c *Cluster) Restart(i int) {
	c.tb.Helper()
	cmd := exec.CommandContext(context.Background(), c.program, "-c", name(i)+".conf", "-l", c.logFile(i))
	cmd.Dir, cmd.Env = filepath.Join(c.Dir, "config"), append(os.Environ(), "SERVER_NAME="+name(i))
	if err := cmd.Start(); err != nil {
		c.tb.Fatal(err)
	}
	c.servers[i] = cmd
}

// Kill ends a server without warning.
func (c *Cluster) Kill(i int) {
	c.tb.Helper()
	if err := c.servers[i].Process.Kill(); err != nil {
		c.tb.Error(err)
	}
	_ = c.servers[i].Wait() // it reports the signal
	c.servers[i] = nil
}

// Cut parts a server from the others, or joins it again. Clients still reach it.
func (c *Cluster) Cut(i int, cut bool) {
	for j := range Size {
		if j != i {
			c.routes[i][j].Cut(cut)
			c.routes[j][i].Cut(cut)
		}
	}
}

func (c *Cluster) stop() {
	for i, server := range c.servers {
		if server != nil {
			c.Kill(i)
		}
		if log, _ := os.ReadFile(c.logFile(i)); c.tb.Failed() {
			c.tb.Logf("the log of %s ends:\n%s", name(i), log[max(0, len(log)-1500):])
		}
	}
}

// Ask repeats a request as the gateways' user, by any server, until it succeeds.
func (c *Cluster) Ask(what string, request func(context.Context, jetstream.JetStream) error) {
	c.tb.Helper()
	testkit.Eventually(c.tb, what, func() bool {
		ctx, cancel := context.WithTimeout(c.tb.Context(), 2*time.Second)
		defer cancel()
		conn, err := nats.Connect(strings.Join(c.URLs, ","), nats.RootCAs(c.SecretFile("nats-ca.crt")), nats.UserInfo("gateway", c.Secret("nats-password")))
		if err == nil {
			defer conn.Close()
			var js jetstream.JetStream
			if js, err = jetstream.New(conn); err == nil {
				err = request(ctx, js)
			}
		}
		if err != nil {
			time.Sleep(200 * time.Millisecond)
		}
		return err == nil
	})
}

// Streams returns each stream by its name, once all have three current replicas.
func (c *Cluster) Streams() (streams map[string]*jetstream.StreamInfo) {
	c.tb.Helper()
	c.Ask("three current replicas of each stream", func(ctx context.Context, js jetstream.JetStream) error {
		streams = map[string]*jetstream.StreamInfo{}
		names := js.StreamNames(ctx)
		for name := range names.Name() {
			stream, err := js.Stream(ctx, name)
			if err != nil {
				return err
			}
			info := stream.CachedInfo()
			lags := func(p *jetstream.PeerInfo) bool { return !p.Current || p.Offline || p.Active > 2*time.Second }
			if info.Cluster.Leader == "" || len(info.Cluster.Replicas) != Size-1 || slices.ContainsFunc(info.Cluster.Replicas, lags) {
				return fmt.Errorf("%s lacks a replica", name)
			}
			streams[name] = info
		}
		return names.Err()
	})
	return streams
}

// Leader returns the server that leads a stream, once the cluster is whole.
func (c *Cluster) Leader(stream string) int {
	c.tb.Helper()
	info := c.Streams()[stream]
	for i := range Size {
		if info != nil && info.Cluster.Leader == name(i) {
			return i
		}
	}
	c.tb.Fatalf("no server leads %s", stream)
	return 0
}
