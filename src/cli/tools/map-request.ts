import type { Config } from '../../config/schema.ts';
import { Mapper, type MapperOptions } from '../../envoy/mapping/mapper.ts';
import { requestOf } from '../../envoy/request.ts';
import type { MapRequest } from '../../rest/v1/request.ts';

/** Throws an `InputError` for a mistake in the mapping. An issuer's keys are fetched when a token first needs them. */
export function requestMapper(config: Config, options?: MapperOptions): MapRequest {
  const mapper = new Mapper(config, options);
  return async ({ destination, destinationAddress, destinationPort, extensions, ...request }, named) => {
    const namespace = named ?? extensions?.namespace ?? (destination === undefined ? config.namespace : undefined);
    return mapper.map(
      requestOf({
        ...request,
        destination: { principal: destination ?? '', address: destinationAddress, port: destinationPort },
        extensions: { ...extensions, ...(namespace !== undefined && { namespace }) },
      }),
    );
  };
}
