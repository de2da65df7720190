// The OpenTelemetry Collector's own OTLP receiver, without the rest of the Collector.
// It takes its gRPC and HTTP addresses as arguments, and prints each batch of spans as one line of JSON.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/otlpreceiver"
)

func printTraces(_ context.Context, traces ptrace.Traces) error {
	line, err := (&ptrace.JSONMarshaler{}).MarshalTraces(traces)
	fmt.Println(string(line))
	return err
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	factory := otlpreceiver.NewFactory()
	config := factory.CreateDefaultConfig()
	addresses := map[string]any{"protocols::grpc::endpoint": os.Args[1], "protocols::http::endpoint": os.Args[2]}
	check(confmap.NewFromStringMap(addresses).Unmarshal(config))
	printer, err := consumer.NewTraces(printTraces)
	check(err)
	settings := receiver.Settings{ID: component.NewID(factory.Type()), TelemetrySettings: componenttest.NewNopTelemetrySettings()}
	otlp, err := factory.CreateTraces(context.Background(), settings, config, printer)
	check(err)
	check(otlp.Start(context.Background(), componenttest.NewNopHost()))
	log.Print("listening")
	select {}
}
