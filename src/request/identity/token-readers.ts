import type { Claims } from '../../policy/claims.ts';
import type { TokenSettings } from '../../config/mapping.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import type { NamespaceFilter } from '../mapping/namespace.ts';
import type { Refusal } from '../refusal.ts';
import { identityFromClaims, refusalOfAudience } from './claims.ts';
import type { Identity } from './identity.ts';
import type { TokenPlace } from './token-place.ts';

/** A source that reads a secret from the places of its `tokenFrom`. */
export interface TokenReader {
  readonly kind: 'jwt' | 'introspection' | 'apiKey';
  readonly namespaces: NamespaceFilter;
  readonly places: readonly TokenPlace[];
  /** Of a source that has claims. */
  readonly config?: TokenSettings & { readonly issuer?: string };
  /** Whether its key file has this digest. */
  lists?(digest: string): boolean;
}

export function reads({ places }: TokenReader, place: TokenPlace): boolean {
  return places.some(({ name }) => name === place.name);
}

/** What the sources of one chain must know of each other, so that each secret goes to one of them. */
export class TokenReaders {
  private readonly all: TokenReader[] = [];

  /** An opaque token does not say whose it is, and one sent to the wrong endpoint is given away. */
  add(reader: TokenReader, problems: ConfigProblems): void {
    for (const other of this.all) {
      const kinds = [reader.kind, other.kind];
      const shared = reader.places.find((place) => reads(other, place));
      if (!shared || kinds.includes('jwt') || !kinds.includes('introspection')) continue;
      if (!other.namespaces.overlaps(reader.namespaces)) continue;
      problems.add(
        `an earlier ${other.kind} source also reads ${shared.name}, so both could take the same token`,
        'give the two different places in tokenFrom, or confine them to different namespaces',
      );
    }
    this.all.push(reader);
  }

  inForce(kind: TokenReader['kind'], namespace: string): TokenReader[] {
    return this.all.filter((reader) => reader.kind === kind && reader.namespaces.includes(namespace));
  }

  takesJwts(place: TokenPlace, namespace: string): boolean {
    return this.inForce('jwt', namespace).some((reader) => reads(reader, place));
  }

  takesOtherThanJwts(place: TokenPlace, namespace: string): boolean {
    return this.all.some((each) => each.kind !== 'jwt' && each.namespaces.includes(namespace) && reads(each, place));
  }

  /** In any namespace. */
  isApiKey(digest: string): boolean {
    return this.all.some((reader) => reader.lists?.(digest));
  }

  /** Claims with `active: true` stand for an endpoint's answer. Others go to the source of their `iss`, or to `asked`. */
  assume(claims: Claims, namespace: string, asked: TokenSettings): Identity | Refusal {
    const endpoints = claims.active === true ? this.inForce('introspection', namespace) : [];
    const reader =
      endpoints.find(({ config }) => config && !refusalOfAudience(claims, config)) ??
      endpoints[0] ??
      this.inForce('jwt', namespace).find(({ config }) => config?.issuer === claims.iss);
    return identityFromClaims(claims, reader?.config ?? asked);
  }
}
