package blackbox

import (
	"fmt"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// sameStream runs a script on ebb and on Redis, and compares all the bytes that a listener gets from it. A line
// that begins with > is the listener's; the others are a second client's.
func sameStream(t *testing.T, script string, flags ...string) {
	t.Helper()
	var streams []string
	for _, s := range []*servertest.Server{servertest.Start(t, flags...), servertest.StartRedis(t, flags...)} {
		listener, actor := s.Client(), s.Client()
		var stream strings.Builder
		for line := range strings.Lines(script) {
			own, isOwn := strings.CutPrefix(strings.TrimSpace(line), ">")
			if !isOwn {
				fmt.Fprintln(&stream, actor.Do(strings.Fields(own)))
				continue
			}
			// The PING marks the end of what the line caused.
			listener.SendRaw(own + "\r\nPING mark\r\n")
			for text := ""; !strings.Contains(text, "mark"); {
				reply, err := listener.Conn.Receive()
				if err != nil {
					t.Fatal(err)
				}
				text = fmt.Sprintf("%c%v", reply.Kind, reply)
				if !strings.Contains(text, "standalone") { // HELLO holds the ID
					fmt.Fprintln(&stream, text)
				}
			}
		}
		streams = append(streams, stream.String())
	}
	if streams[0] != streams[1] {
		t.Errorf("ebb:\n%s\nRedis:\n%s", streams[0], streams[1])
	}
}

func TestPubSubAgreesWithRedis(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"2", "3"} {
		sameStream(t, ">HELLO "+protocol+`
			>UNSUBSCRIBE
			>SUBSCRIBE a b a
			>PSUBSCRIBE a* ?
			>SSUBSCRIBE a
			>GET k
			PUBLISH ab hello
			PUBLISH cc hello
			SPUBLISH a hello
			PUBSUB NUMSUB a c
			PUBSUB SHARDNUMSUB a
			PUBSUB NUMPAT
			PUBSUB CHANNELS b*
			PUBSUB SHARDCHANNELS
			>PUNSUBSCRIBE ? x
			PUBLISH a both
			>SUNSUBSCRIBE
			>RESET
			PUBLISH a nobody
			>GET k`)
	}
}

func TestKeyspaceEventsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	sameStream(t, `>PSUBSCRIBE __key*
		SET a 1 EX 100
		INCR a
		INCRBYFLOAT a 1
		APPEND a 0
		SETRANGE a 0 1
		GETEX a PERSIST
		EXPIRE a 100
		PERSIST a
		RENAME a b
		COPY b c
		MOVE c 1
		GET missing
		MSET x 1 y 2
		GETSET x 2
		GETDEL x
		EXPIRE y -1
		DEL b
		>PING`, "--notify-keyspace-events", "KEAm")
}

func TestExpiredAndEvictedEvents(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--notify-keyspace-events", "Exe", "--maxkeys", "1", "--maxmemory-policy", "lru")
	c, listener := s.Client(), s.Client()
	listener.Do("PSUBSCRIBE", "*")
	c.Want("OK", "SET", "old", 1)
	c.Want("OK", "SET", "brief", 1, "PX", 1)
	listener.WantNext([]string{"pmessage", "*", "__keyevent@0__:evicted", "old"})
	listener.WantNext([]string{"pmessage", "*", "__keyevent@0__:expired", "brief"})
}

func TestSubscriberThatDoesNotReadIsDisconnected(t *testing.T) {
	t.Parallel()
	for cause, flags := range map[string][]string{
		"client-output-buffer-limit": {"--client-output-buffer-limit", "pubsub 1mb 0 0"},
		"maxmemory-clients":          {"--maxmemory-clients", "2mb"},
	} {
		s := servertest.Start(t, flags...)
		c := s.Client()
		s.Client().Do("SUBSCRIBE", "news")
		message, sent := strings.Repeat("x", 64<<10), 0
		for ; c.Must("PUBLISH", "news", message).Int == 1; sent++ {
			if sent > 400 {
				t.Fatalf("%s: the subscriber is still there", cause)
			}
		}
		s.WantLog(cause)
	}
}

func TestTrackingAgreesWithRedis(t *testing.T) {
	t.Parallel()
	sameStream(t, `>HELLO 3
		>CLIENT TRACKING on
		>MGET a b
		SET a 1
		SET a 2
		>SET b 1
		>EVAL "return redis.call('GET', KEYS[1])" 1 c
		SET c 1
		>EVAL_RO "return redis.call('PING')" 1 c
		SET c 2
		>GET d
		FLUSHALL
		>CLIENT TRACKING on BCAST
		>CLIENT TRACKING off
		>CLIENT TRACKING on OPTIN NOLOOP
		>GET e
		SET e 1
		>CLIENT CACHING no
		>CLIENT TRACKINGINFO
		>CLIENT TRACKING off
		>CLIENT TRACKING on BCAST PREFIX a PREFIX ab
		>CLIENT TRACKING on BCAST PREFIX user: NOLOOP
		MSET user:1 1 user:2 2 other 3
		>SET user:3 1
		>CLIENT TRACKINGINFO`)
}

func TestTrackingOptInRedirectAndBound(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--tracking-table-max-keys", "2")
	c, listener := s.Client(), s.Client()
	c.Want("OK", "CLIENT", "TRACKING", "on", "OPTIN", "REDIRECT", listener.Must("CLIENT", "ID").Int)
	listener.Do("SUBSCRIBE", "__redis__:invalidate")
	c.Pipeline([]any{"GET", "untracked"}, []any{"CLIENT", "CACHING", "yes"}, []any{"GET", "a"},
		[]any{"MSET", "untracked", 1, "a", 1})
	listener.WantNext([]any{"message", "__redis__:invalidate", []string{"a"}})

	c.Pipeline([]any{"CLIENT", "CACHING", "yes"}, []any{"MGET", "x", "y", "z"})
	listener.WantNext([]any{"message", "__redis__:invalidate", servertest.Anything})
	c.EventuallyInfo("tracking_total_keys", "2")
}
