// Microsoft Entra's multi-tenant endpoints stand for many issuers. Each token names its own tenant's.

const placeholder = /(\{|%7B)(tenant[\w-]*|tid)(\}|%7D)/i;
const sharedEndpoint =
  /^https:\/\/[\w.]+\.(microsoftonline|windows|chinacloudapi)\.\w+\/(common|organizations|consumers)(\/|$)/i;

export const listEachTenant = "list each tenant as a jwt source of its own, with that tenant's id in the issuer";

export function standsForManyTenants(issuer: string): boolean {
  return placeholder.test(issuer) || sharedEndpoint.test(issuer);
}
