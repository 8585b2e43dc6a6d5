# SPDX-License-Identifier: GPL-2.0-only
# `make install` and `make deb`. Documentation/install.md lists what goes where.

SBINDIR ?= $(PREFIX)/sbin
LIBEXECDIR ?= $(PREFIX)/libexec
DATADIR ?= $(PREFIX)/share
SYSCONFDIR ?= /etc
UDEVRULESDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
MODULEDIR ?= /lib/modules
# Empty leaves the initramfs scripts out, as on systems without initramfs-tools.
INITRAMFSDIR ?= $(wildcard /etc/initramfs-tools)
DKMSDIR = /usr/src/dm-lrc-$(VERSION)

PACKAGING := userspace/packaging
UNITS := $(notdir $(basename $(wildcard $(PACKAGING)/*.service.in $(PACKAGING)/*.timer.in)))

# $(call install_file,MODE,SOURCE,DESTINATION), filling in any @VARIABLE@.
install_file = sed -e 's|@SBINDIR@|$(SBINDIR)|g; s|@SYSCONFDIR@|$(SYSCONFDIR)|g' \
	-e 's|@LIBEXECDIR@|$(LIBEXECDIR)|g; s|@VERSION@|$(VERSION)|g' $(PACKAGING)/$(2) | \
	install -D -m $(1) /dev/stdin '$(DESTDIR)$(strip $(3))'

.PHONY: install-tools install-module install-dkms deb
INSTALL_TARGETS += module install-tools install-module

install-tools: $(LRCCTL)
	$(Q)install -D -m 755 $(LRCCTL) '$(DESTDIR)$(SBINDIR)/lrcctl'
	$(Q)$(call install_file,644,lrcctl.8,$(DATADIR)/man/man8/lrcctl.8)
	$(Q)$(call install_file,644,lrcctl.bash,$(DATADIR)/bash-completion/completions/lrcctl)
	$(Q)$(call install_file,644,63-lrc.rules.in,$(UDEVRULESDIR)/63-lrc.rules)
	$(Q)$(call install_file,755,stop-network-arrays.in, \
		$(LIBEXECDIR)/dm-lrc/stop-network-arrays)
	$(Q)$(foreach unit,$(UNITS),$(call install_file,644,$(unit).in,$(UNITDIR)/$(unit)) &&) :
	$(Q)install -d '$(DESTDIR)$(UNITDIR)/final.target.wants'
	$(Q)ln -sf ../lrc-shutdown.service '$(DESTDIR)$(UNITDIR)/final.target.wants/'
	$(Q)test -e '$(DESTDIR)$(SYSCONFDIR)/default/lrcctl' || \
		$(call install_file,644,lrcctl.default,$(SYSCONFDIR)/default/lrcctl)
ifneq ($(INITRAMFSDIR),)
	$(Q)$(call install_file,755,initramfs-hook.in,$(INITRAMFSDIR)/hooks/lrc)
	$(Q)$(call install_file,755,initramfs-local-block,$(INITRAMFSDIR)/scripts/local-block/lrc)
endif
	$(Q)echo 'installed $(DESTDIR)$(SBINDIR)/lrcctl, with its manual, udev rules and units'

install-module: module
	$(Q)set -e; PATH=$$PATH:/usr/sbin:/sbin; \
	release=$$(modinfo -F vermagic $(O)/dm-lrc.ko | cut -d' ' -f1); test -n "$$release"; \
	file='$(DESTDIR)$(MODULEDIR)'/$$release/extra/dm-lrc.ko; \
	install -D -m 644 $(O)/dm-lrc.ko "$$file"; \
	test -n '$(DESTDIR)' || depmod "$$release"; \
	echo "installed $$file"

install-dkms:
	$(Q)for file in Kbuild scripts/simd.mk $$(find dm-lrc -name '*.[ch]'); do \
		install -D -m 644 $$file '$(DESTDIR)$(DKMSDIR)'/$$file || exit; done
	$(Q)$(call install_file,644,dkms.conf.in,$(DKMSDIR)/dkms.conf)
	$(Q)echo 'installed $(DESTDIR)$(DKMSDIR), for: dkms install dm-lrc/$(VERSION)'

deb:
	$(Q)$(PACKAGING)/build-deb $(O)/deb
