import { useStdin } from 'ink';
import { useEffect, useEffectEvent } from 'react';

/**
 * Gives input as the terminal sent it, with each escape sequence in a call of its own. Ink's
 * `useInput` drops what the console must pass on, and cannot tell backspace from delete.
 */
export function useRawInput(onInput: (input: string) => void): void {
  const { setRawMode, internal_eventEmitter: events } = useStdin();
  const listener = useEffectEvent(onInput);
  useEffect(() => {
    const hear = (input: string): void => listener(input);
    setRawMode(true);
    events.on('input', hear);
    return () => {
      events.off('input', hear);
      setRawMode(false);
    };
  }, [setRawMode, events]);
}
