package httpapi

import (
	_ "embed"
	"fmt"
	"net/http"
	"sync"

	"go.yaml.in/yaml/v3"
)

//go:embed openapi.yaml
var openAPISource []byte

var openAPI = sync.OnceValues(func() (document map[string]any, err error) {
	if err := yaml.Unmarshal(openAPISource, &document); err != nil {
		return nil, fmt.Errorf("read the API's description: %w", err)
	}
	return document, nil
})

func describeAPI(c *call) error {
	document, err := openAPI()
	if err == nil {
		c.writeJSON(http.StatusOK, jsonType, document)
	}
	return err
}
