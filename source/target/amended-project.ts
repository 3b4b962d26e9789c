import type { BuildResult, DriverProject } from '../../kernel/guest/driver.js';

/** The same project, but that each result of a build passes through `amend`. */
export function amendedProject(
  project: DriverProject,
  amend: (result: BuildResult) => BuildResult,
): DriverProject {
  return {
    // These three follow the sources.
    get folder() {
      return project.folder;
    },
    get label() {
      return project.label;
    },
    get inputs() {
      return project.inputs;
    },
    ignores: (absolutePath, isFolder) => project.ignores(absolutePath, isFolder),
    fingerprint: () => project.fingerprint(),
    build: (signal, options) => project.build(signal, options).then(amend),
    tryMakefile: project.tryMakefile?.bind(project),
    warmUp: project.warmUp?.bind(project),
    dispose: () => project.dispose(),
  };
}
