package main

import (
	"errors"
	"fmt"
	"strings"

	"ebb/internal/testkit/respclient"
)

// largeSetMembers are enough to make jobs of the commands on them.
const largeSetMembers = 20_000

// runJobs runs commands that are long, in turn, and checks what each returns.
func runJobs(conn *respclient.Conn, n int) error {
	if n == 0 {
		if _, err := conn.Do(withItems([]string{"SADD", "large"}, 0, largeSetMembers, member)...); err != nil {
			return err
		}
	}
	checks := []struct {
		command string
		size    int // the reply's integer, or its number of elements
	}{
		{"SUNIONSTORE large:union large large", largeSetMembers},
		{"ZUNIONSTORE large:scored 2 large large", largeSetMembers},
		{"SORT large ALPHA", largeSetMembers},
		{"SINTER large large:union", largeSetMembers},
		{"EVAL return(redis.call('ZCARD',KEYS[1])) 1 large:scored", largeSetMembers},
	}
	check := checks[n%len(checks)]
	reply, err := conn.Do(strings.Fields(check.command)...)
	if size := int(reply.Int) + len(reply.Elems); err == nil && size != check.size {
		err = fmt.Errorf("%s gives %d, want %d", check.command, size, check.size)
	}
	return err
}

// expireFields sets a field that soon expires, and checks that the one of a second ago has.
func expireFields(conn *respclient.Conn, n int) error {
	const stepsPerSecond = 100
	if _, err := conn.Do("HSETEX", "sessions", "PX", "300", "FIELDS", "1", key(n), value(n, 100)); err != nil {
		return err
	}
	old, err := conn.Do("HEXISTS", "sessions", key(max(0, n-stepsPerSecond)))
	if err == nil && n >= stepsPerSecond && old.Int != 0 {
		err = errors.New("a hash field has outlived its deadline")
	}
	return err
}

// checkReplica wants a replica to have followed throughout, and to have the data that no policy may evict.
func checkReplica(primary, replica *server) error {
	if acknowledged, err := primary.Do("WAIT", "1", "30000"); err != nil || acknowledged.Int != 1 {
		return errors.Join(errors.New("the replica is not in step"), err)
	}
	copies, infoErr := primary.infoNumber("stats", "sync_full")
	members, err := replica.Do("ZCARD", "large:scored")
	if err == nil && (copies != 1 || members.Int != largeSetMembers) {
		err = fmt.Errorf("the replica has %d members of a sorted set, after %.0f full copies", members.Int, copies)
	}
	return errors.Join(infoErr, err)
}
