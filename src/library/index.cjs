// For `require('ketogate')`. The one export is asynchronous, so it can load the ES module when it is called.
exports.createAuthorizer = async (options) => (await import('./index.js')).createAuthorizer(options);
