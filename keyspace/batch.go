package keyspace

import (
	"time"

	"ebb/internal/buffer"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/stats"
	"ebb/resp"
)

// A Peer describes a connection. Its Wake asks for a batch from the connection, even an empty one: all output
// leaves in batches, so that is how a message or a blocked command's reply gets out. Wake is called on the
// keyspace goroutine and must not block.
type Peer = clients.Peer

// Traffic counts a connection's reads and writes.
type Traffic = stats.Traffic

// ErrTooManyClients is the last word to a connection for which there is no room.
const ErrTooManyClients = clients.ErrTooManyClients

// A Client is the keyspace's side of one connection.
type Client struct {
	peer  Peer
	state *clients.Client // nil until its first batch
}

// NewClient returns a client, which joins the keyspace with its first batch.
func NewClient(peer Peer) *Client { return &Client{peer: peer} }

// A Status says what a connection is to do after a batch.
type Status uint8

// The statuses.
const (
	// Ready clients go on with their commands.
	Ready Status = iota
	// Waiting clients keep their commands until they are woken.
	Waiting
	// Blocked is Waiting for something that may never come, so a client that has hung up is to be closed.
	Blocked
	// Closing clients are closed once their output is sent.
	Closing
	// Killed clients are closed at once.
	Killed
)

// A Batch carries one client's commands to the keyspace, and their replies back. It can be used again.
type Batch struct {
	Request
	Result
	// Output is empty on the way in, and may hold memory to write into. It comes back with the client's output.
	Output buffer.Buffer

	task     func() // set instead of a client, for work from other goroutines
	finished chan struct{}
}

// A Request is what a connection sends in a batch.
type Request struct {
	Client   *Client
	Commands []resp.Command
	// Fault is why the input after Commands cannot be parsed.
	Fault error
	// Unsent is the output that the connection still holds. It is given no more until that has left.
	Unsent int
	// Unparsed is the input that it holds after Commands.
	Unparsed int
	// Buffers is the memory that it takes for those two.
	Buffers int
	// KeepInput, if set, hands over Commands and the memory that they lie in, for a long command with large arguments.
	// It is told how many commands were taken, and is called while the connection waits for the batch.
	KeepInput func(done int) (input buffer.Buffer, kept bool)
	// Traffic is what it has done since its last batch.
	Traffic Traffic
	// Gone says that the connection has closed. This is its last batch.
	Gone bool
}

// A Result is what the keyspace answers, besides output.
type Result struct {
	// Done is how many commands were taken. The connection sends the rest again later.
	Done      int
	Status    Status
	Limits    resp.Limits
	KeepAlive time.Duration
	// Nap is how long a busy loop may sleep to let requests gather.
	Nap time.Duration
}

// Do sends a batch to the keyspace goroutine and waits for its result. That never takes long: a command that
// has to wait, or a script that runs on, gives the batch back and wakes its client later. So the commands can
// be slices of the connection's read buffer, and are never copied.
func (k *Keyspace) Do(b *Batch) {
	if b.finished == nil {
		b.finished = make(chan struct{}, 1)
	}
	k.inbox <- b
	<-b.finished
}

// serve runs a batch, or a task.
func (k *Keyspace) serve(b *Batch) {
	if b.task != nil {
		b.task()
		return
	}
	s := k.server
	if b.Client.state == nil {
		b.Client.state = s.Clients.Connect(b.Client.peer)
	}
	cl := b.Client.state
	cl.Unsent, cl.Unparsed, cl.Buffers = b.Unsent, b.Unparsed, b.Buffers
	cl.Arrive(b.Traffic)
	b.Done = 0
	switch {
	case b.Gone || k.stopped:
		cl.Disconnect()
	case cl.Ready() && b.Unsent == 0 && cl.Sync.Cleared == 0 && (len(b.Commands) > 0 || b.Fault != nil):
		if cl.Reply.Len() == 0 {
			cl.Reply.Swap(&b.Output)
		}
		k.running = b
		s.Run(cl, b.Commands, &b.Done)
		if k.running != b {
			return // ServeOthers has given it back
		}
		k.running = nil
		if b.Fault != nil && len(b.Commands) == 0 {
			s.Fail(cl, b.Fault)
		}
	}
	k.finish(b)
}

// finish gives a batch back, with the client's output if that may leave.
func (k *Keyspace) finish(b *Batch) {
	s, cl := k.server, b.Client.state
	cl.CheckOutput()
	if b.Unsent == 0 {
		s.TakeOutput(cl, &b.Output)
	}
	if cl.Reply.Len() == 0 && !cl.Replying() {
		cl.Reply.Release() // an idle client holds no buffer
	}
	cl.Account()
	switch {
	case cl.Ready():
		b.Status = Ready
	case cl.Killed():
		b.Status = Killed
	case cl.Halted(clients.HaltClosing) && cl.Reply.Len() == 0:
		b.Status = Closing
	case cl.Blocked() != nil:
		b.Status = Blocked
	default:
		b.Status = Waiting
	}
	b.Limits = resp.Limits{MaxBulkBytes: int(s.Config.ProtoMaxBulkLen), Guest: cl.MustAuthenticate()}
	b.KeepAlive, b.Nap = s.Config.TCPKeepAlive, s.Config.IONap
	b.finished <- struct{}{}
}
