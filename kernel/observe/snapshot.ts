/** Snapshots of the host's own records, which must go back when the machine is restored. */

/** Puts something back as it was at its snapshot. It may be called any number of times. */
export type Undo = () => void;

export function undoAll(undos: readonly Undo[]): Undo {
  return () => undos.forEach((undo) => undo());
}

/** The values themselves are not copied. */
export function snapshotMap<Key, Value>(map: Map<Key, Value>): Undo {
  const entries = [...map];
  return () => {
    map.clear();
    for (const [key, value] of entries) map.set(key, value);
  };
}

/** An object's own fields, or an array's items. What they refer to is not copied. */
export function snapshotFields(object: object): Undo {
  const fields = Array.isArray(object) ? { ...object, length: object.length } : { ...object };
  return () => void Object.assign(object, fields);
}
