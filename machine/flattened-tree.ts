/** The binary form of a device tree, from chapter 5 of the Devicetree Specification. */

/** Numbers are 32-bit cells. `true` is a property without a value. */
export type PropertyValue = true | number | string | readonly number[] | readonly string[];

/** Objects are child nodes, and all other values are properties. */
export interface TreeNode {
  readonly [name: string]: PropertyValue | TreeNode;
}

const MAGIC = 0xd00dfeed;
const Token = { beginNode: 1, endNode: 2, property: 3, end: 9 } as const;
const HEADER_SIZE = 40;
const VERSION = 17;
const LAST_COMPATIBLE_VERSION = 16;
/** The list of reserved memory holds only its closing entry. */
const RESERVATIONS_SIZE = 16;

function cells(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(value, 4 * index));
  return bytes;
}

const text = (value: string): Buffer => Buffer.from(`${value}\0`);
const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
const isNode = (value: PropertyValue | TreeNode): value is TreeNode =>
  typeof value === 'object' && !Array.isArray(value);

function valueBytes(value: PropertyValue): Buffer {
  const items = value === true ? [] : [value].flat();
  return Buffer.concat(items.map((item) => (typeof item === 'string' ? text(item) : cells(item))));
}

export function flattenTree(root: TreeNode): Uint8Array {
  let names = Buffer.alloc(0);

  function property(name: string, value: Buffer): Buffer {
    if (!names.includes(text(name))) names = Buffer.concat([names, text(name)]);
    return Buffer.concat([
      cells(Token.property, value.length, names.indexOf(text(name))),
      padded(value),
    ]);
  }

  function node(name: string, content: TreeNode): Buffer {
    const properties: Buffer[] = [];
    const children: Buffer[] = [];
    for (const [key, value] of Object.entries(content)) {
      if (isNode(value)) children.push(node(key, value));
      else properties.push(property(key, valueBytes(value)));
    }
    return Buffer.concat([
      cells(Token.beginNode),
      padded(text(name)),
      ...properties,
      ...children,
      cells(Token.endNode),
    ]);
  }

  const structure = Buffer.concat([node('', root), cells(Token.end)]);
  const structureAt = HEADER_SIZE + RESERVATIONS_SIZE;
  const namesAt = structureAt + structure.length;
  const header = {
    magic: MAGIC,
    totalSize: namesAt + names.length,
    structureAt,
    namesAt,
    reservationsAt: HEADER_SIZE,
    version: VERSION,
    lastCompatibleVersion: LAST_COMPATIBLE_VERSION,
    bootCpu: 0,
    namesSize: names.length,
    structureSize: structure.length,
  };
  return Buffer.concat([
    cells(...Object.values(header)),
    Buffer.alloc(RESERVATIONS_SIZE),
    structure,
    names,
  ]);
}
