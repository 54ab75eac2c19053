package blackbox

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// aclLogin makes a user, and returns a connection of theirs.
func aclLogin(s *servertest.Server, name, rules string) *servertest.Client {
	c := s.Client()
	c.Must("ACL", "SETUSER", name, "on", ">secret", strings.Fields(rules))
	c.Must("AUTH", name, "secret")
	return c
}

func TestACLCommandsAnswerAsRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`
			ACL WHOAMI
			ACL GETUSER default
			ACL GETUSER nobody
			ACL SETUSER ann reset on >one >two <one ~a* %R~b* %W~b* %W~c &news +get
			ACL GETUSER ann
			ACL SETUSER ann '(+set ~x)' (%R~y +get)
			ACL GETUSER ann
			ACL LIST
			ACL USERS
			ACL SETUSER ann +nosuch
			ACL SETUSER ann +@nosuch
			ACL SETUSER ann +config|nosuch
			ACL SETUSER ann nonsense
			ACL SETUSER ann %X~a
			ACL SETUSER ann allkeys ~a
			ACL SETUSER ann allchannels &a
			ACL SETUSER ann (+get
			ACL SETUSER ann '(on)'
			ACL SETUSER 'a b'
			ACL GETUSER ann
			ACL DRYRUN ann GET a1
			ACL DRYRUN ann GET
			ACL DRYRUN ann NOSUCH
			ACL DRYRUN nobody GET a
			ACL CAT nosuch
			ACL GENPASS 0
			ACL GENPASS 5000
			ACL LOAD
			ACL SAVE
			ACL LOG x
			ACL LOG RESET
			ACL DELUSER default
			AUTH ann one
			AUTH nobody two
			ACL SETUSER ann off
			AUTH ann two
			ACL SETUSER ann on +acl
			AUTH ann two
			ACL WHOAMI
			GET a1
			SET x 1
			AUTH default any
			ACL DELUSER ann nobody
			ACL USERS`)
	})
}

func TestACLCoversTransactionsScriptsAndSort(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	admin, c := s.Client(), aclLogin(s, "ann", "+@all -del ~own:*")
	admin.Must("SET", "private", "1")
	admin.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('peek', "+
		"function() return redis.call('GET', 'private') end)")
	c.WantError("No permissions to access a key", "EVAL", "return redis.call('GET', 'private')", 0)
	c.WantError("no permissions to run the 'del'", "EVAL", "return redis.call('DEL', 'own:a')", 0)
	c.WantError("No permissions to access a channel", "EVAL", "return redis.call('PUBLISH', 'news', 'a')", 0)
	c.WantError("No permissions to access a key", "FCALL", "peek", 0)
	c.Want(nil, "EVAL", "return redis.acl_check_cmd('GET', 'private')", 0)
	admin.Want("1", "FCALL", "peek", 0)

	c.Must("RPUSH", "own:list", "ate")
	c.WantError("GET option of SORT denied", "SORT", "own:list", "ALPHA", "GET", "priv*")
	c.WantError("BY option of SORT denied", "SORT_RO", "own:list", "BY", "priv*")
	c.WantError("denied", "EVAL", "return redis.call('SORT', 'own:list', 'ALPHA', 'GET', 'priv*')", 0)

	c.Must("MULTI")
	c.WantError("NOPERM", "GET", "private")
	c.WantError("EXECABORT", "EXEC")

	c.Must("MULTI")
	c.Must("SET", "own:a", 1)
	c.Must("GET", "own:a")
	admin.Must("ACL", "SETUSER", "ann", "-set")
	c.Want([]any{servertest.Error("NOPERM ACLs rules changed"), nil}, "EXEC")
}

func TestACLChangesReachClientsThatWait(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	admin, rules := s.Client(), "+@all ~jobs &news &sport*"
	blocked, loses, keeps := aclLogin(s, "ann", rules), aclLogin(s, "ann", ""), aclLogin(s, "ann", "")
	blocked.Send("BLPOP", "jobs", 0)
	loses.Must("PSUBSCRIBE", "sport*")
	keeps.Must("SUBSCRIBE", "news")
	admin.EventuallyInfo("blocked_clients", 1)

	admin.Must("ACL", "SETUSER", "ann", "resetkeys", "resetchannels", "&news")
	loses.WantClosed()
	admin.Want(1, "PUBLISH", "news", "a")
	keeps.WantNext([]string{"message", "news", "a"})
	admin.Must("RPUSH", "jobs", "a")
	blocked.WantNext(servertest.Error("NOPERM"))
	admin.Want(1, "LLEN", "jobs")
	admin.EventuallyInfo("cmdstat_blpop", "calls=0,usec=0,usec_per_call=0.00,rejected_calls=1,failed_calls=0")

	admin.Want(1, "ACL", "DELUSER", "ann")
	keeps.WantClosed()
	blocked.WantClosed()
}

func TestACLLogGroupsRefusals(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	admin, c := s.Client(), aclLogin(s, "ann", "+get +eval ~own")
	c.Do("GET", "private")
	c.Do("GET", "private")
	c.Do("EVAL", "redis.call('SET', 'own', 1)", 0)
	c.Do("AUTH", "bob", "wrong")
	var got []string
	for _, e := range admin.Must("ACL", "LOG").Elems {
		got = append(got, fmt.Sprintln(e.Field("count").Int, e.Field("reason").Text, e.Field("context").Text,
			e.Field("object").Text, e.Field("username").Text))
	}
	want := "1 auth toplevel AUTH bob\n1 command lua set ann\n2 key toplevel private ann\n"
	if strings.Join(got, "") != want {
		t.Errorf("the log is %q", got)
	}
	admin.EventuallyInfo("acl_access_denied_key", 2)
}

func TestACLUsersComeFromEveryKindOfFileAndSurviveRewrite(t *testing.T) {
	t.Parallel()
	for name, text := range map[string]string{
		"redis.conf":  "user default on nopass ~* +@all\nuser ann on >secret ~own:* +get (+set ~other)\n",
		"config.toml": "[users]\nann = \"on >secret ~own:* +get (+set ~other)\"\n",
	} {
		s := servertest.Start(t, servertest.TempFile(t, name, text))
		s.Client().Must("ACL", "SETUSER", "bob", "on", ">pass word", "+ping", `~"quoted"`, "~\xff#")
		s.Client().Must("CONFIG", "REWRITE")
		before := s.Client().Must("ACL", "LIST")
		c := s.Restart().Client()
		c.Want(before, "ACL", "LIST")
		c.Want("OK", "AUTH", "bob", "pass word")
		c.Must("HELLO", 3, "AUTH", "ann", "secret")
		c.Want(nil, "GET", "own:a")
		c.Want("OK", "SET", "other", 1)
		c.WantError("NOPERM", "GET", "other")
	}
}

func TestACLFileIsLoadedWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	path := servertest.TempFile(t, "users.acl", "user ann on >secret +@all ~*\r\nuser bob on >secret +@all\r\n")
	s := servertest.Start(t, "--aclfile", path)
	admin, ann, bob := s.Client(), aclLogin(s, "ann", ""), aclLogin(s, "bob", "")
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("user ann on >secret +ping\nuser carl +nosuch\n")
	admin.WantError("users.acl:2", "ACL", "LOAD")
	ann.Want(nil, "GET", "a")
	startupWantParts(t, servertest.StartFails(t, "--aclfile", path), "users.acl:2", "+nosuch")

	write("user ann on >secret +ping\n")
	admin.Want("OK", "ACL", "LOAD")
	ann.WantError("NOPERM", "GET", "a")
	bob.WantClosed()

	admin.Must("ACL", "SETUSER", "carl", "on", ">secret", "(+get %R~a)")
	admin.Want("OK", "ACL", "SAVE")
	saved := admin.Must("ACL", "GETUSER", "carl")
	s.Restart().Client().Want(saved, "ACL", "GETUSER", "carl")
	servertest.StartRedis(t, "--aclfile", path).Client().Want("OK", "ACL", "DRYRUN", "carl", "GET", "a")
}

func TestACLPasswordsAppearNowhere(t *testing.T) {
	t.Parallel()
	file := servertest.TempFile(t, "redis.conf", "user ann on >hunter1 +@all ~*\nrename-command ACL users\n")
	s := servertest.Start(t, file, "--slowlog-log-slower-than", "0", "--loglevel", "debug")
	c, monitor := s.Client(), s.Client()
	monitor.Want("OK", "MONITOR")
	hash := fmt.Sprintf("%x", sha256.Sum256([]byte("other")))
	var seen strings.Builder
	for line := range strings.SplitSeq(`AUTH ann hunter0; AUTH ann hunter1; AUTH ann hunter1 extra;
		HELLO 2 AUTH ann hunter1; HELLO 2 AUTH ann hunter0; HELLO 9 AUTH ann hunter1; HELLO 2 AUTH hunter1;
		users SETUSER bob >hunter2 #`+hash+`; users SETUSER bob <hunter3; users SETUSER bob #hunter3;
		users SETUSER bob (>hunter3); users SETUSER bob (+get >hunter3; users SETUSER bob >hunter3 nonsense;
		users DRYRUN ann AUTH ann hunter1; users DRYRUN ann CONFIG SET masterauth hunter4;
		CONFIG SET tls-key-file-pass hunter4; CONFIG SET masterauth hunter4 maxmemory x;
		MIGRATE 127.0.0.1 `+s.Port()+` absent 0 1 AUTH2 ann hunter1;
		MULTI; users SETUSER bob >hunter5; AUTH ann hunter1; EXEC;
		users LOG; CLIENT LIST; INFO everything; SLOWLOG GET -1; ECHO last`, ";") {
		if reply := c.Do(strings.Fields(line)); !strings.Contains(reply.Text, "unknown command") {
			seen.WriteString(reply.String() + "\n")
		}
	}
	for line := ""; !strings.Contains(line, "last"); seen.WriteString(line + "\n") {
		line = monitor.Receive().Text
	}
	c.Must("CONFIG", "SET", "masterauth", "", "tls-key-file-pass", "")
	c.Must("CONFIG", "REWRITE")
	s.Stop()
	seen.WriteString(s.Log())
	seen.WriteString(strings.Replace(servertest.FileText(file), "ann on >hunter1", "", 1))
	seen.WriteString(servertest.StartFails(t, "--user", "ann", "on", ">hunter", "hunter6"))
	seen.WriteString(servertest.StartFails(t, "--aclfile", servertest.TempFile(t, "acl", "user ann <hunter7")))
	output, _ := servertest.Run(t, servertest.Binary(t), file, "--check-config")
	startupWantParts(t, seen.String(), "SETUSER", "(redacted)", "WRONGPASS")
	for line := range strings.Lines(seen.String() + output) {
		if i := strings.Index(line, "hunter"); i >= 0 {
			t.Errorf("a password is in: %s", line[max(0, i-150):min(len(line), i+20)])
		}
	}
}

func TestRenamedCommandsWorkInScriptsAndReplay(t *testing.T) {
	t.Parallel()
	file := servertest.TempFile(t, "redis.conf", "rename-command FLUSHALL \"\"\nrename-command CONFIG cfg\n"+
		"rename-command SET put\nrename-command DEL \"\"\nrename-command XGROUP grp\nappendonly yes\n")
	s := servertest.Start(t, file)
	c := s.Client()
	c.WantError("unknown command", "FLUSHALL")
	c.WantError("unknown command", "CONFIG", "GET", "port")
	c.WantError("unknown command", "SET", "a", 1)
	c.WantError("Unknown Redis command", "EVAL", "redis.call('FLUSHALL')", 0)
	c.Want([]string{"port", s.Port()}, "CFG", "GET", "port")
	c.Want("OK", "put", "a", 1, "EX", 1000)
	c.Want("OK", "EVAL", "return redis.call('put', 'b', 2)", 0)
	c.Want("OK", "grp", "CREATE", "events", "g", "$", "MKSTREAM")
	c.Want("OK", "put", "brief", 1, "PX", 1)
	c.Eventually(3, "DBSIZE")
	c.Must("ACL", "SETUSER", "ann", "+@all", "-set", "~*")
	c.Want("User ann has no permissions to run the 'set' command", "ACL", "DRYRUN", "ann", "put", "a", 1)
	c.Must("cfg", "REWRITE")
	want := s.Data()
	servertest.WantSameData(t, s.Restart().Data(), want)
	s.Client().WantError("unknown command", "FLUSHALL")

	s.Stop()
	servertest.WantSameData(t, servertest.Start(t, "--dir", s.Dir(), "--appendonly", "yes").Data(), want)
	startupWantParts(t, servertest.StartFails(t, "--rename-command", "nosuch", "x"), "rename-command", "nosuch")
}
