package stats

type HotKeys struct{}
