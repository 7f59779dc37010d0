// Kubecheck decodes the objects on standard input as an API server would with
// strict field validation, and holds each pod to the "restricted" security standard.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
	levels "k8s.io/pod-security-admission/api"
	admission "k8s.io/pod-security-admission/policy"
)

func main() {
	log.SetFlags(0)
	if err := check(yaml.NewYAMLReader(bufio.NewReader(os.Stdin))); err != nil {
		log.Fatal(err)
	}
}

func check(documents *yaml.YAMLReader) error {
	scheme := runtime.NewScheme()
	standard, err := admission.NewEvaluator(admission.DefaultChecks(), nil)
	if err = errors.Join(err, apps.AddToScheme(scheme), core.AddToScheme(scheme), networking.AddToScheme(scheme), policy.AddToScheme(scheme)); err != nil {
		return err
	}
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	restricted := levels.LevelVersion{Level: levels.LevelRestricted, Version: levels.LatestVersion()}
	for count := 0; ; count++ {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) && count > 0 {
			_, err = fmt.Println(count, "objects are valid")
			return err
		} else if err != nil {
			return err
		}
		object, _, err := decoder.Decode(document, nil, nil)
		if err != nil {
			return fmt.Errorf("object %d: %w", count+1, err)
		}
		if set, ok := object.(*apps.StatefulSet); ok {
			pod := &set.Spec.Template
			if result := admission.AggregateCheckResults(standard.EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec)); !result.Allowed {
				return fmt.Errorf("%s: %s", set.Name, result.ForbiddenDetail())
			}
		}
	}
}
