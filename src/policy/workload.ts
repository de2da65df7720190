export const workloadId = /^spiffe:\/\/[^/]+\/ns\/([a-z\d-]{1,63})\/sa\/([\w.-]+)$/;

export interface Workload {
  readonly namespace: string;
  readonly serviceAccount: string;
}

/** Reads a principal of the form `spiffe://DOMAIN/ns/NAMESPACE/sa/ACCOUNT`. */
export function workloadOf(principal: string): Workload | undefined {
  const [, namespace, serviceAccount] = workloadId.exec(principal) ?? [];
  return namespace === undefined || serviceAccount === undefined ? undefined : { namespace, serviceAccount };
}
