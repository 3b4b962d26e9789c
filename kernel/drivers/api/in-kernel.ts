/** Stands for a function that the kernel supplies when it loads the driver. */
export function inKernel(): never {
  throw new Error(
    'This function of kfetch-tui/driver works only in a loaded driver. Run it with: kfetch-tui FILE.ts',
  );
}
