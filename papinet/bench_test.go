package papinet_test

import (
	"encoding/xml"
	"strings"
	"testing"
	"time"
)

// The baseline is encoding/xml alone, passing over the same tokens.
func BenchmarkReadDocument(b *testing.B) {
	head, rest, _ := strings.Cut(sample(b, "order.xml"), "</PurchaseOrderHeader>")
	line := strings.TrimSuffix(rest, "</PurchaseOrder>\n")
	input := head + "</PurchaseOrderHeader>" + strings.Repeat(line, 2000) + "</PurchaseOrder>"
	var ours, baseline time.Duration
	for b.Loop() {
		start := time.Now()
		if _, err := read(input); err != nil {
			b.Fatal(err)
		}
		ours += time.Since(start)
		start = time.Now()
		if err := xml.NewDecoder(strings.NewReader(input)).Decode(&struct{}{}); err != nil {
			b.Fatal(err)
		}
		baseline += time.Since(start)
	}
	b.ReportMetric(float64(ours)/float64(baseline), "x-encoding/xml")
}
