package ber

import (
	"fmt"
	"sync/atomic"
)

// extraDepth is what the limit has over MaxDepth, so that zero is the default.
var extraDepth atomic.Int32

// SetMaxDepth changes the limit on nesting for the whole process. Like the limit
// on a stack it is not a decoder's own, as the layers decode within one another.
func SetMaxDepth(depth int) { extraDepth.Store(int32(depth - MaxDepth)) }

func maxDepth() int { return MaxDepth + int(extraDepth.Load()) }

func tooDeep() error {
	return fmt.Errorf("values are nested deeper than the limit of %d (the BER depth)", maxDepth())
}
