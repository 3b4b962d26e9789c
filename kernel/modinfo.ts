/** One thing that a module says about itself, as Linux keeps it in the `.modinfo` section. */
export type ModinfoEntry = readonly [key: string, value: string];
