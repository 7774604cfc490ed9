// A self-signed certificate, which Node cannot make by itself.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

function der(tag, ...parts) {
  const body = Buffer.concat(parts);
  const length = body.length < 128 ? [body.length] : [0x82, body.length >> 8, body.length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const SHA256_WITH_RSA = Buffer.from('300d06092a864886f70d01010b0500', 'hex');
const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const validity = sequence(...['200101000000Z', '490101000000Z'].map((time) => der(0x17, Buffer.from(time))));
const spki = publicKey.export({ type: 'spki', format: 'der' });
const signed = sequence(der(0x02, Buffer.from([1])), SHA256_WITH_RSA, sequence(), validity, sequence(), spki);
const signature = der(0x03, Buffer.from([0]), sign('sha256', signed, privateKey));

export const CERTIFICATE = new X509Certificate(sequence(signed, SHA256_WITH_RSA, signature)).toString();
export const CERTIFIED_KEY = privateKey;
