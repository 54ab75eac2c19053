package db

import "ebb/keyspace/internal/store/scratch"

const smallScratchBytes = 256 << 10

// Scratch returns the command's working space. It counts against the limit, and is freed by [Op.End].
//
// Growing it may evict any key that the command has not looked up, so look them all up first.
func (db *DB) Scratch() *scratch.Space {
	op := db.op
	if op.scratch == nil {
		op.scratch = scratch.NewSpace(op.data.store, scratchBudget{op})
	}
	op.usesScratch = true
	return op.scratch
}

func (op *Op) freeScratch() {
	op.usesScratch = false
	op.scratch.Free()
	op.data.Charge(Scratch, -op.heapBytes)
	op.heapBytes = 0
}

// scratchBudget holds scratch space to the limit. It may use the headroom, so that a full server can still be read.
type scratchBudget struct{ op *Op }

// isSmall reports whether all commands' scratch space would still be so little that it may pass the limit. So a short
// read neither evicts nor fails.
func (b scratchBudget) isSmall(bytes int) bool {
	return b.op.data.Charged(Scratch)+int64(bytes) <= smallScratchBytes
}

func (b scratchBudget) Check(bytes int) error {
	if b.isSmall(bytes) {
		return nil
	}
	d := b.op.data
	ceiling := d.limit.hard
	if b.op.mode == Committed || !d.level().within(ceiling) {
		ceiling = d.overdraft()
	}
	excess := level{bytes: d.Used() + int64(bytes) - ceiling.bytes}
	if excess.bytes > 0 && b.op.mode != Unlimited && !d.hasDead() && !d.canEvict(excess) {
		return ErrOOM
	}
	return nil
}

func (b scratchBudget) Reserve(bytes int) error {
	op := b.op
	if b.isSmall(bytes) {
		return op.prepare(bytes)
	}
	mode := op.mode
	if mode == Strict {
		op.mode = Lenient
	}
	err := op.reserve(bytes, 0, 0)
	op.mode = mode
	return err
}

func (b scratchBudget) Charge(bytes int) { b.op.data.Charge(Scratch, int64(bytes)) }

// ReserveHeap counts Go memory that the command is about to take as its scratch space.
func (db *DB) ReserveHeap(bytes int) error {
	if bytes <= 0 {
		return nil
	}
	db.Scratch()
	budget := scratchBudget{db.op}
	if err := budget.Reserve(bytes); err != nil {
		return err
	}
	budget.Charge(bytes)
	db.op.heapBytes += int64(bytes)
	return nil
}
