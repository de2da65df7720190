import * as x509 from '@peculiar/x509';
import { KeyObject, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';

/** PEM text. */
export interface KeyPair {
  cert: string;
  key: string;
}

export interface Authority {
  /** The CA's own certificate, as PEM. */
  cert: string;
  /** A certificate for servers and clients alike. Each name is a URI (`spiffe://…`), an IP address or a DNS name. */
  issue(...names: string[]): Promise<KeyPair>;
}

const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const crypto = webcrypto as any;
const day = 24 * 60 * 60 * 1000;

const newKeys = () => crypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
const validity = () => ({ notBefore: new Date(Date.now() - day), notAfter: new Date(Date.now() + 7 * day) });

function alternativeName(value: string): x509.JsonGeneralName {
  if (isIP(value)) return { type: 'ip', value };
  return { type: value.includes('://') ? 'url' : 'dns', value };
}

export async function createAuthority(name = 'ketogate test CA'): Promise<Authority> {
  const keys = await newKeys();
  const authority = await x509.X509CertificateGenerator.createSelfSigned(
    {
      name: `CN=${name}`,
      keys,
      signingAlgorithm: algorithm,
      ...validity(),
      extensions: [
        new x509.BasicConstraintsExtension(true, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      ],
    },
    crypto,
  );
  return {
    cert: `${authority.toString('pem')}\n`,
    async issue(...names) {
      const { publicKey, privateKey } = await newKeys();
      const leaf = await x509.X509CertificateGenerator.create(
        {
          subject: 'CN=ketogate test',
          issuer: authority.subject,
          publicKey,
          signingKey: keys.privateKey,
          signingAlgorithm: algorithm,
          ...validity(),
          extensions: [
            new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
            new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
            new x509.SubjectAlternativeNameExtension(names.map(alternativeName)),
          ],
        },
        crypto,
      );
      const key = KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
      return { cert: `${leaf.toString('pem')}\n`, key };
    },
  };
}
