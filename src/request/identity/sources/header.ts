import type { HeaderConfig } from '../../../config/mapping.ts';
import { quote } from '../../../input/problem.ts';
import type { ConfigProblems } from '../../mapping/config-problems.ts';
import { NamespaceFilter } from '../../mapping/namespace.ts';
import type { TrustedProxies } from '../../mapping/proxies.ts';
import { Refusal } from '../../refusal.ts';
import type { IdentitySource } from '../identity.ts';

/** The name that a trusted proxy puts in a header. */
export function headerSource(config: HeaderConfig, proxies: TrustedProxies, problems: ConfigProblems): IdentitySource {
  const name = config.name.toLowerCase();
  const namespaces = new NamespaceFilter(config.namespaces, problems);
  if (!/^[\w.-]+$/.test(name)) problems.at('name').add(`${quote(name)} is not a header name`, 'write it like "x-user"');
  const unusable = new Refusal('no_identity', `the header ${name} is repeated, empty, not UTF-8, or holds a comma`);
  return {
    identify(request, namespace) {
      const value = namespaces.includes(namespace) ? request.header(name) : undefined;
      const isTrusted = request.forwardAuth?.trustIdentityHeader ?? true;
      if (value === undefined || !isTrusted || !proxies.includes(request.source)) return undefined;
      // Envoy joins repeats with commas, so one value with a comma cannot be told from two.
      return value && !value.includes(',') ? { subject: config.prefix + value } : unusable;
    },
  };
}
