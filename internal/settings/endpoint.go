package settings

import (
	"errors"
	"net/netip"
	"net/url"
	"strings"
)

// ParseEndpoint returns the API's URL. No error quotes the text, in case a token
// was pasted into it.
func ParseEndpoint(text string, allowPlainHTTP bool) (*url.URL, error) {
	endpoint, err := url.Parse(strings.TrimSpace(text))
	if err != nil || endpoint.Hostname() == "" || endpoint.Scheme != "https" && endpoint.Scheme != "http" {
		return nil, errors.New("set it to REDCap's API URL, such as https://redcap.example.org/api/")
	}
	if endpoint.User != nil || endpoint.RawQuery != "" || endpoint.Fragment != "" {
		return nil, errors.New("it has credentials, a query or a fragment: use the bare API URL, and headers for a proxy's credentials")
	}
	if endpoint.Scheme == "http" && !allowPlainHTTP && !isLoopback(endpoint.Hostname()) {
		return nil, errors.New("plain http would expose the token and patient data: use https, or set tls::insecure to true")
	}
	// Without its final slash the API redirects, which turns the POST into a GET.
	if !strings.HasSuffix(endpoint.Path, "/api/index.php") {
		endpoint.Path = strings.TrimSuffix(strings.TrimRight(endpoint.Path, "/"), "/api") + "/api/"
		endpoint.RawPath = ""
	}
	return endpoint, nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
