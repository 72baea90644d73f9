// Probe is the health check of an image that has no shell and no curl. It
// exits with 0 if its one argument, a URL, answers 200.
package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"
)

func main() {
	if err := probe(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "probe:", err)
		os.Exit(1)
	}
}

func probe(args []string) error {
	if len(args) != 1 {
		return errors.New("give one URL, such as http://127.0.0.1:8080/readyz")
	}
	response, err := (&http.Client{Timeout: 4 * time.Second}).Get(args[0])
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	return nil
}
