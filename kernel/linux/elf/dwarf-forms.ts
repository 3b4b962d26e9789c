import { type ByteReader, damaged } from './byte-reader.js';
import { ADDRESS_BYTES, Form, OFFSET_BYTES } from './dwarf-codes.js';

/** What a value means, which says where the rest of it is to be looked up. */
type ValueKind =
  | 'immediate'
  | 'address'
  | 'address-index'
  | 'reference'
  | 'string-offset'
  | 'line-string-offset'
  | 'string-index'
  | 'range-list-index';

export interface FormValue {
  readonly kind: ValueKind;
  readonly raw: number | string | Uint8Array;
}

type Read = (reader: ByteReader) => FormValue['raw'];

function fixed(size: number): (reader: ByteReader) => number {
  return (reader) => reader.unsigned(size);
}
function block(length: (reader: ByteReader) => number): Read {
  return (reader) => reader.bytes(length(reader));
}
const uleb128 = (reader: ByteReader): number => reader.uleb128();

const FORMS: Record<number, readonly [ValueKind, Read]> = {
  [Form.addr]: ['address', fixed(ADDRESS_BYTES)],
  [Form.addrx]: ['address-index', uleb128],
  [Form.addrx1]: ['address-index', fixed(1)],
  [Form.addrx2]: ['address-index', fixed(2)],
  [Form.addrx3]: ['address-index', fixed(3)],
  [Form.addrx4]: ['address-index', fixed(4)],
  [Form.block]: ['immediate', block(uleb128)],
  [Form.block1]: ['immediate', block(fixed(1))],
  [Form.block2]: ['immediate', block(fixed(2))],
  [Form.block4]: ['immediate', block(fixed(4))],
  [Form.exprloc]: ['immediate', block(uleb128)],
  [Form.data1]: ['immediate', fixed(1)],
  [Form.data2]: ['immediate', fixed(2)],
  [Form.data4]: ['immediate', fixed(4)],
  [Form.data8]: ['immediate', fixed(8)],
  [Form.data16]: ['immediate', block(() => 16)],
  [Form.sdata]: ['immediate', (reader) => reader.sleb128()],
  [Form.udata]: ['immediate', uleb128],
  [Form.flag]: ['immediate', fixed(1)],
  [Form.flagPresent]: ['immediate', () => 1],
  [Form.secOffset]: ['immediate', fixed(OFFSET_BYTES)],
  [Form.loclistx]: ['immediate', uleb128],
  [Form.rnglistx]: ['range-list-index', uleb128],
  // References into other units come from link-time optimisation alone, and are not followed.
  [Form.refAddr]: ['immediate', fixed(OFFSET_BYTES)],
  [Form.refSig8]: ['immediate', fixed(8)],
  [Form.ref1]: ['reference', fixed(1)],
  [Form.ref2]: ['reference', fixed(2)],
  [Form.ref4]: ['reference', fixed(4)],
  [Form.ref8]: ['reference', fixed(8)],
  [Form.refUdata]: ['reference', uleb128],
  [Form.string]: ['immediate', (reader) => reader.string()],
  [Form.strp]: ['string-offset', fixed(OFFSET_BYTES)],
  [Form.lineStrp]: ['line-string-offset', fixed(OFFSET_BYTES)],
  [Form.strx]: ['string-index', uleb128],
  [Form.strx1]: ['string-index', fixed(1)],
  [Form.strx2]: ['string-index', fixed(2)],
  [Form.strx3]: ['string-index', fixed(3)],
  [Form.strx4]: ['string-index', fixed(4)],
};

export function readForm(reader: ByteReader, form: number): FormValue {
  const entry = FORMS[form];
  if (!entry) throw damaged(`its debug information uses the unknown form 0x${form.toString(16)}`);
  return { kind: entry[0], raw: entry[1](reader) };
}
