import { waypointIdsOf } from '../../waypoint.ts';
import type { IdentitySource } from '../identity.ts';

/** The caller that an Istio waypoint names. */
export const waypointSource: IdentitySource = {
  identify(request) {
    const ids = waypointIdsOf(request);
    return ids && { subject: ids.caller };
  },
};
