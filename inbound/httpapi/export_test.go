package httpapi

import "github.com/gorilla/mux"

func (a *API) Router() *mux.Router { return a.router() }

var OpenAPISource = openAPISource

type (
	Status  = status
	Unready = unready //nolint:errname // it is a reply's shape
)
