//go:build long

package osi_test

import "testing"

func TestDataPast64MiB(t *testing.T) { echoBothWays(t, 65<<20) }
