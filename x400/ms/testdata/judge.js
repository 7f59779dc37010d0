// Has the npm library @wildboar/x400 decode values and encode them again.
// Input: [{as, hex}], where "as" is an attribute's OID or "object/&Field" of X.413 or X.435.
// Output: [{name, hex, error}]. The library is the copy that the X.435 oracle installs.
'use strict';
const fs = require('fs'), os = require('os'), path = require('path');
const env = process.env;
const cache = env.X435_ORACLE_CACHE || path.join(env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'x435-oracle');
const installed = path.resolve(cache, fs.readdirSync(cache).find(name => /^x400-[\d.]+$/.test(name)), 'node_modules');
const { BERElement } = require(path.join(installed, 'asn1-ts'));
const modules = path.join(installed, '@wildboar/x400/src/lib/modules');

// The library cannot read any submission envelope, so a forwarding's passes through as it is.
const envelope = require(path.join(modules, 'MTSAbstractService/MessageSubmissionEnvelope.ta.js'));
envelope._decode_MessageSubmissionEnvelope = envelope._encode_MessageSubmissionEnvelope = element => element;

const cases = JSON.parse(fs.readFileSync(0));
const wanted = cases.some(c => c.as.includes('/'))
  ? ['MSAbstractService', 'MSGeneralAutoActionTypes', 'EDIMSAutoActionTypes']
  : ['MSGeneralAttributeTypes', 'EDIMSMessageStoreAttributes'];
const objects = new Map();
for (const dir of wanted) {
  for (const file of fs.readdirSync(path.join(modules, dir)).filter(name => name.endsWith('.oa.js'))) {
    const name = file.slice(0, -'.oa.js'.length), object = require(path.join(modules, dir, file))[name.replaceAll('-', '_')];
    objects.set(object?.class === 'X413ATTRIBUTE' ? String(object['&id']) : name, { name, object });
  }
}

console.log(JSON.stringify(cases.map(({ as, hex }) => {
  const [key, field = '&Type'] = as.split('/');
  try {
    const { name, object } = objects.get(key), element = new BERElement();
    element.fromBytes(Buffer.from(hex, 'hex'));
    const again = object.encoderFor[field](object.decoderFor[field](element), () => new BERElement());
    return { name, hex: Buffer.from(again.toBytes()).toString('hex') };
  } catch (e) {
    return { error: String(e) };
  }
})));
