package replicated

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// A proxy is Shopify's toxiproxy between a replica and its primary.
type proxy struct {
	t    *testing.T
	api  string
	port int
}

func startProxy(primary *node) *proxy {
	t := primary.t
	t.Helper()
	apiPort := strconv.Itoa(servertest.FreePort(t))
	servertest.Background(t, "env", "LOG_LEVEL=fatal", servertest.Need(t, "toxiproxy-server"),
		"-host", "127.0.0.1", "-port", apiPort)
	p := &proxy{t: t, api: "http://127.0.0.1:" + apiPort, port: servertest.FreePort(t)}
	route := fmt.Sprintf(`{"name":"link","listen":"127.0.0.1:%d","upstream":%q}`, p.port, primary.server.Addr())
	servertest.Eventually(t, "toxiproxy answers", func() bool { return p.post("/proxies", route) == nil })
	return p
}

func (p *proxy) post(path, body string) error {
	response, err := http.Post(p.api+path, "application/json", strings.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("toxiproxy: %s %s: %s", path, body, response.Status)
	}
	return nil
}

func (p *proxy) must(path, body string) {
	p.t.Helper()
	if err := p.post(path, body); err != nil {
		p.t.Fatal(err)
	}
}

// The directions of a fault.
const (
	toReplica = "downstream"
	toPrimary = "upstream"
)

// add adds a fault, which toxiproxy calls a toxic.
func (p *proxy) add(direction, kind, attributes string) {
	p.t.Helper()
	toxic := fmt.Sprintf(`{"type":%q,"stream":%q,"attributes":{%s}}`, kind, direction, attributes)
	p.must("/proxies/link/toxics", toxic)
}

// cutAfter closes each connection once it has brought the replica so many bytes.
func (p *proxy) cutAfter(bytes int) {
	p.t.Helper()
	p.add(toReplica, "limit_data", fmt.Sprint(`"bytes":`, bytes))
}

// disable closes the connections, and refuses others until heal.
func (p *proxy) disable() {
	p.t.Helper()
	p.must("/proxies/link", `{"enabled":false}`)
}

// heal removes all faults.
func (p *proxy) heal() {
	p.t.Helper()
	p.must("/reset", "")
}
