package netlink

func asClient(l *lookahead, c Config) (link, error) { return l, nil }
func asServer(l *lookahead, c Config) link          { return l }
