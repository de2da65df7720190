import { build, type BuildOptions, type Plugin } from 'esbuild';
import { existsSync } from 'node:fs';
import { chmod, cp, readdir, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { bundledFiles, noticesFor } from './notices.ts';

const sources = await readdir('src', { recursive: true });
const workers = sources.filter((file) => file.endsWith('.worker.ts')).map((file) => `src/${file}`);

/** An `import` of a built-in module reads all its lazy exports. For `node:http` that loads an HTTP client of some 4 MiB. */
const requireBuiltIns: Plugin = {
  name: 'require-built-ins',
  setup(builder) {
    const namespace = 'built-in';
    builder.onResolve({ filter: /^node:(http|zlib)$/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace } : undefined,
    );
    builder.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: `module.exports = require('${path}');` }));
  },
};

const reflection = { source: 'node_modules/@grpc/reflection', copy: 'dist/grpc-reflection' };

/** That package reads its own .proto files by `__dirname`, which a bundle lacks. So it is pointed at a copy of them. */
const relocateReflection: Plugin = {
  name: 'relocate-reflection',
  setup(builder) {
    builder.onLoad({ filter: /@grpc[\\/]reflection[\\/].*\.js$/ }, async ({ path }) => {
      const folder = relative(
        'dist/cli',
        join(reflection.copy, relative(await realpath(reflection.source), dirname(path))),
      );
      const shim = `const __dirname = require('node:path').join(bundleFolder, ${JSON.stringify(folder)});`;
      return { contents: shim + (await readFile(path, 'utf8')) };
    });
  },
};

/** That package imports `process` only to print: its warnings, and all that it parses if `LOG_STREAM` is set. */
const silenceYaml: Plugin = {
  name: 'silence-yaml',
  setup(builder) {
    const namespace = 'silent';
    builder.onResolve({ filter: /^(node:)?process$/ }, ({ path, importer }) =>
      /node_modules[\\/]yaml[\\/]/.test(importer) ? { path, namespace } : undefined,
    );
    builder.onLoad({ filter: /./, namespace }, () => ({ contents: 'module.exports = { env: {}, emitWarning() {} };' }));
  },
};

/** Every file whose content ends up in `dist`. */
const included: string[] = [];

async function bundle(options: BuildOptions): Promise<void> {
  const { metafile } = await build({ ...options, bundle: true, metafile: true });
  included.push(...bundledFiles(metafile));
}

await rm('dist', { recursive: true, force: true });

// Bundling nearly halves idle memory and start-up time. Splitting keeps what is imported late out of memory until then.
// The output stands two folders deep, as the sources do, so `../../proto` means the same from both.
const forNode: BuildOptions = {
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  legalComments: 'linked',
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url), bundleFolder = import.meta.dirname;",
  },
  logLevel: 'warning',
};
await Promise.all([
  bundle({
    ...forNode,
    entryPoints: ['src/cli/ketogate.ts', ...workers],
    entryNames: '[name]',
    outdir: 'dist/cli',
    // Optional parts of pg and fastify that we never call.
    external: ['pg-native', '@fastify/ajv-compiler', '@fastify/fast-json-stringify-compiler', 'light-my-request'],
    plugins: [requireBuiltIns, relocateReflection],
  }),
  // The library is a bundle of its own, so that it adds nothing to the server.
  bundle({
    ...forNode,
    entryPoints: ['src/index.ts'],
    outdir: 'dist/library',
    // The environment is the app's, so packages such as pg and debug see an empty one. The last two need the real
    // one, for a kubeconfig's login program and for an issuer with `proxy: true`.
    define: { 'process.env': '{}' },
    external: ['pg-native', '@kubernetes/client-node', 'proxy-from-env'],
    plugins: [requireBuiltIns, silenceYaml],
  }),
]);
for (const file of await readdir(reflection.source, { recursive: true })) {
  if (file.endsWith('.proto') && !file.startsWith('node_modules'))
    await cp(join(reflection.source, file), join(reflection.copy, file));
}
// Compiling a policy cannot wait for an `import()`, so the CEL library is a file that `require` loads on first use.
await bundle({
  entryPoints: ['src/cel/cel-js.cjs'],
  outfile: 'dist/cli/cel-js.cjs',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});
await cp('dist/cli/cel-js.cjs', 'dist/library/cel-js.cjs');
await cp('src/library/index.cjs', 'dist/library/index.cjs');
for (const file of ['index.d.ts', 'index.d.cts']) await cp('src/library/api.ts', `dist/library/${file}`);
await chmod('dist/cli/ketogate.js', 0o755);

for (const file of ['swagger-ui.css', 'swagger-ui-bundle.js', 'swagger-ui-bundle.js.LICENSE.txt', 'LICENSE']) {
  const source = `node_modules/swagger-ui-dist/${file}`;
  await cp(source, `dist/swagger-ui/${file}`);
  included.push(source);
}

if (existsSync('playground')) {
  await bundle({ entryPoints: ['playground/main.ts'], outdir: 'dist/playground', format: 'esm' });
  for (const file of ['index.html', 'style.css']) await cp(`playground/${file}`, `dist/playground/${file}`);
}

await writeFile('dist/THIRD-PARTY-NOTICES.txt', noticesFor(included, await readFile('proto/NOTICE', 'utf8')));
