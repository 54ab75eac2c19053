package main

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"ebb/internal/testkit/respclient"
)

// endMark is the argument of the PING that follows a request. PING also works for a subscriber.
const endMark = "end-of-the-measured-reply"

// A request is encoded commands, so that sending them costs the client next to nothing.
type request []byte

func newRequest(commands ...[]string) request {
	var encoded []byte
	for _, args := range commands {
		encoded = respclient.AppendCommand(encoded, args...)
	}
	return encoded
}

// An errorReply is a server's refusal, as opposed to a failure of the connection.
type errorReply string

func (e errorReply) Error() string { return string(e) }

// exchange writes a whole request, then reads its replies without parsing them. It returns how many bytes they took.
// If the first reply is an error, it returns that as an errorReply.
func exchange(conn *respclient.Conn, r request) (replyBytes int, err error) {
	conn.Timeout = 5 * time.Minute
	if _, err := conn.Write(r); err != nil {
		return 0, err
	}
	if err := conn.Send("PING", endMark); err != nil {
		return 0, err
	}
	const tailBytes = 1024
	buffer, held := make([]byte, 256<<10), 0
	for !bytes.HasSuffix(buffer[:held], []byte(endMark+"\r\n")) {
		if held > tailBytes {
			held = copy(buffer, buffer[held-tailBytes:held])
		}
		n, readErr := conn.Read(buffer[held:])
		if readErr != nil {
			return 0, errors.Join(err, fmt.Errorf("after %d bytes of reply: %w", replyBytes, readErr))
		}
		if replyBytes == 0 && buffer[0] == byte(respclient.Error) {
			text, _, _ := bytes.Cut(buffer[1:n], []byte("\r\n"))
			err = errorReply(text)
		}
		held, replyBytes = held+n, replyBytes+n
	}
	return replyBytes, err
}
