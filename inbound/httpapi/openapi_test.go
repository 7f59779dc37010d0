package httpapi_test

import (
	"io"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"
	"github.com/google/go-cmp/cmp"
	"github.com/gorilla/mux"

	"example.com/edibridge/inbound"
	"example.com/edibridge/inbound/httpapi"
	"example.com/edibridge/internal/ledger"
	shared "example.com/edibridge/internal/reply"
)

var describedRoutes = sync.OnceValues(func() (routers.Router, error) {
	document, err := openapi3.NewLoader().LoadFromData(httpapi.OpenAPISource)
	if err != nil {
		return nil, err
	}
	return gorillamux.NewRouter(document)
})

// isAsDescribed has kin-openapi judge a reply. Every call of these tests passes here.
func (f *fixture) isAsDescribed(request *http.Request, r reply) {
	f.t.Helper()
	router, err := describedRoutes()
	if err != nil {
		f.t.Fatal(err)
	}
	route, parameters, err := router.FindRoute(request)
	if err != nil {
		return // the routes themselves are compared below
	}
	err = openapi3filter.ValidateResponse(f.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route},
		Status:                 r.status, Header: r.header, Body: io.NopCloser(strings.NewReader(r.body)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	})
	if err != nil {
		f.t.Errorf("%s %s: %v", request.Method, request.URL.Path, err)
	}
}

func TestTheDescriptionMatchesTheAPI(t *testing.T) {
	f := newFixture(t, "")
	document, err := openapi3.NewLoader().LoadFromData([]byte(f.call("", "GET /openapi.json", nil).body))
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}

	var described, served []string
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			described = append(described, method+" "+path)
			if path == "/as2" || path == "/ebms" {
				continue
			}
			if open := f.call("", method+" "+path, nil).status != http.StatusUnauthorized; open != (operation.Security != nil) {
				t.Errorf("%s %s is open: %v", method, path, open)
			}
		}
	}
	api := &httpapi.API{Posts: map[string]http.Handler{"/as2": nil, "/ebms": nil}}
	err = api.Router().Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		path, _ := route.GetPathTemplate()
		methods, err := route.GetMethods()
		for _, method := range methods {
			if line := method + " " + strings.TrimSuffix(path, "/"); method != http.MethodHead && !slices.Contains(served, line) {
				served = append(served, line)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	sameNames(t, "the routes", served, described)

	collection := document.Paths.Value("/v1/interchanges")
	sameNames(t, "the filters", shared.QueryNames, namesOf(collection.Get.Parameters))
	sameNames(t, "the options", append(inbound.OptionNames(), "wait"), namesOf(collection.Post.Parameters))
	var states, listed []string
	for _, state := range ledger.States {
		states = append(states, string(state))
	}
	for _, state := range document.Components.Schemas["State"].Value.Enum {
		listed = append(listed, state.(string))
	}
	sameNames(t, "the states", states, listed)
	sameFields(t, "/readyz", reflect.TypeFor[httpapi.Status](), document.Paths.Value("/readyz").Get.Responses.Status(200).Value.Content["application/json"].Schema.Value)
	for name, value := range map[string]any{
		"Page": ledger.Page{}, "Probe": ledger.Probe{}, "ProbeRequest": ledger.ProbeRequest{}, "Problem": httpapi.Unready{}, "Receipt": shared.Receipt{},
	} {
		sameFields(t, name, reflect.TypeOf(value), document.Components.Schemas[name].Value)
	}
}

func namesOf(parameters openapi3.Parameters) (names []string) {
	for _, p := range parameters {
		names = append(names, p.Value.Name)
	}
	return names
}

func sameNames(t *testing.T, what string, inCode, described []string) {
	t.Helper()
	if diff := cmp.Diff(slices.Sorted(slices.Values(inCode)), slices.Sorted(slices.Values(described))); diff != "" {
		t.Errorf("%s (-code +openapi.yaml):\n%s", what, diff)
	}
}

func sameFields(t *testing.T, path string, of reflect.Type, schema *openapi3.Schema) {
	t.Helper()
	switch {
	case of.Kind() == reflect.Pointer:
		sameFields(t, path, of.Elem(), schema)
	case of.Kind() == reflect.Slice:
		sameFields(t, path, of.Elem(), schema.Items.Value)
	case of.Kind() == reflect.Struct && of != reflect.TypeFor[time.Time]():
		var names []string
		for _, field := range reflect.VisibleFields(of) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name == "" || name == "-" {
				continue
			}
			if names = append(names, name); schema.Properties[name] != nil {
				sameFields(t, path+"."+name, field.Type, schema.Properties[name].Value)
			}
		}
		sameNames(t, path, names, slices.Collect(maps.Keys(schema.Properties)))
	}
}
