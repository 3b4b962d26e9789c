import { useStdout } from 'ink';
import { useEffect, useState } from 'react';
import type { Size } from './terminal.js';

function sizeOf({ columns, rows = 24 }: NodeJS.WriteStream): Size {
  return { width: columns, height: rows };
}

export function useScreenSize(): Size {
  const { stdout } = useStdout();
  const [size, setSize] = useState(() => sizeOf(stdout));
  useEffect(() => {
    const follow = (): void => setSize(sizeOf(stdout));
    stdout.on('resize', follow);
    return () => void stdout.off('resize', follow);
  }, [stdout]);
  return size;
}
