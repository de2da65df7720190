import type { FieldPath, Problem } from '../../input/problem.ts';
import { port as portAttribute } from './attributes.ts';
import type { Service } from './objects.ts';
import type { IstioRequirement } from './requirements.ts';
import { hasLabels, type IstioWorkload } from './workloads.ts';

// Istio's policies also guard TCP connections, which ketogate denies.

/** Where nothing names the protocol, Istio looks at each connection. */
type Protocol = 'http' | 'tcp' | 'unnamed';
type Port = readonly [number, Protocol];

const httpName = /^((http|http1|http2|h2c|grpc)(-|$)|kubernetes\.io\/(h2c|ws)$)/i;
const tcpName = /^((tcp|tls|https|mongo|mysql|redis)(-|$)|kubernetes\.io\/wss$)/i;
/** The server speaks first on these, so Istio takes them for TCP. */
const tcpPorts = [25, 53, 3306, 27_017];

export function servicesOf(workload: IstioWorkload, services: readonly Service[]): Service[] {
  return services.filter(
    ({ namespace, selector }) => namespace === workload.namespace && hasLabels(workload, selector),
  );
}

/** For the clauses of one rule, and the workloads that it applies to. */
export function tcpNotes(
  clauses: readonly (readonly IstioRequirement[])[],
  workloads: readonly IstioWorkload[],
  services: readonly Service[],
  path: FieldPath,
): Problem[] {
  const known = workloads.flatMap((workload) => portsOf(workload, services));
  const affected = clauses.flatMap((clause) => {
    // A rule on paths or headers is written for HTTP, so only a port that is named as TCP is in doubt.
    const isForHttp = clause.some(({ attribute }) => !attribute.isOfConnection);
    return portsMatching(clause, known).filter(([, protocol]) =>
      isForHttp ? protocol === 'tcp' : protocol !== 'http',
    );
  });
  const numbers = [...new Set(affected.map(([number]) => number))].sort((one, other) => one - other);
  if (numbers.length === 0) return [];
  const ports = `${numbers.length > 1 ? 'ports' : 'port'} ${numbers.join(', ')}`;
  return [
    {
      path,
      message: `${ports} may carry TCP, and ketogate denies what is not HTTP`,
      help: "for a TCP port, keep Istio's policy and leave the port out of the CUSTOM policy",
    },
  ];
}

function portsMatching(clause: readonly IstioRequirement[], known: readonly Port[]): Port[] {
  const lists = clause.filter(({ attribute }) => attribute === portAttribute);
  const onlyInRule = lists
    .flatMap(({ values }) => values.map(Number))
    .filter((listed) => !known.some(([number]) => number === listed))
    .map((number): Port => [number, protocolOf(undefined, number)]);
  return [...known, ...onlyInRule].filter(([number]) =>
    lists.every(({ values, negated }) => values.map(Number).includes(number) !== negated),
  );
}

/** By the container's numbers. Istio reads a protocol from the Service; failing that, a container's name is a hint. */
function portsOf(workload: IstioWorkload, services: readonly Service[]): Port[] {
  const overTcp = ({ protocol }: { protocol?: string | null | undefined }): boolean => (protocol ?? 'TCP') === 'TCP';
  const served = servicesOf(workload, services)
    .flatMap(({ ports }) => ports.filter(overTcp))
    .flatMap(({ port, targetPort, name, appProtocol }): Port[] => {
      const named = workload.ports.find((one) => one.name === targetPort);
      const number = typeof targetPort === 'string' ? named?.containerPort : (targetPort ?? port);
      return number ? [[number, protocolOf(appProtocol ?? name, port)]] : [];
    });
  const others = workload.ports
    .filter(overTcp)
    .flatMap(({ containerPort: number, name }): Port[] =>
      number && !served.some(([one]) => one === number) ? [[number, protocolOf(name, number)]] : [],
    );
  return [...served, ...others];
}

function protocolOf(name: string | null | undefined, port: number): Protocol {
  if (httpName.test(name ?? '')) return 'http';
  return tcpName.test(name ?? '') || tcpPorts.includes(port) ? 'tcp' : 'unnamed';
}
