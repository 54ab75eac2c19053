package daemon

import (
	"cmp"
	"log/slog"
	"net"
	"os"
	"time"
)

// NotifyStopping tells systemd that the server has begun to shut down. Call it before the final save.
func NotifyStopping(log *slog.Logger) { notify(log, "STOPPING=1\nSTATUS=Shutting down") }

// NotifyStopFailed tells systemd why the server is still running after NotifyStopping.
func NotifyStopFailed(log *slog.Logger) {
	notify(log, "STATUS=Not shutting down, because the data could not be saved")
}

// notify speaks systemd's protocol: one datagram to the socket that the environment names, if it names one.
func notify(log *slog.Logger, state string) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	if err := sendDatagram(socket, state); err != nil {
		log.Warn("cannot notify systemd", "error", err)
	}
}

func sendDatagram(socket, text string) error {
	conn, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: socket, Net: "unixgram"})
	if err != nil {
		return err
	}
	deadlineErr := conn.SetWriteDeadline(time.Now().Add(time.Second))
	_, err = conn.Write([]byte(text))
	return cmp.Or(deadlineErr, err, conn.Close())
}
