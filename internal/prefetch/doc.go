// Package prefetch asks the processor to start loading memory that will be needed soon. An address need not
// be aligned, or even mapped.
package prefetch
