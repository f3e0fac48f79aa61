"""Rust that was written for a release compiles against the new kernel, http and client."""


def test_its_examples_tests_and_host_compile(release):
    folders = {name.rsplit("-", 2)[0] for name in release.callers}
    assert folders >= {"client-examples", "http-examples", "client-tests", "kernel-tests", "host"}
    release.cargo("build", "--keep-going", *(f"--test={name}" for name in release.callers))


def test_its_service_on_the_kernel_still_works(release):
    assert "test result: ok. 1 passed" in release.cargo("test", f"--test=http-examples-metered-{release.commit}")
