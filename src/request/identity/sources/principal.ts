import type { IdentitySource } from '../identity.ts';

/** The client's identity from mutual TLS. */
export const principalSource: IdentitySource = {
  identify: ({ source }) => (source.principal ? { subject: source.principal } : undefined),
};
