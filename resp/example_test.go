package resp_test

import (
	"fmt"

	"ebb/resp"
)

func Example() {
	parser := resp.Parser{Limits: resp.Limits{MaxBulkBytes: 1 << 20}}
	input := []byte("*2\r\n$4\r\nECHO\r\n$2\r\nhi\r\nECHO 'a b'\r\n*2\r\n$4\r\nEC")

	var reply resp.Writer
	for {
		args, n, err := parser.Next(input, nil)
		if err != nil || n == 0 {
			break
		}
		input = input[n:]
		reply.Bulk(args[1])
	}
	fmt.Printf("replies %q, waiting for the rest of %q\n", reply.Bytes(), input)
	// Output: replies "$2\r\nhi\r\n$3\r\na b\r\n", waiting for the rest of "*2\r\n$4\r\nEC"
}
