// Package machine reports what the operating system gives the process, and what the process uses of it.
package machine
