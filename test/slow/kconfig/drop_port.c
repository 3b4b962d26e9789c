// SPDX-License-Identifier: GPL-2.0
/* A netfilter hook that drops the UDP datagrams for one port. */
#include <linux/ip.h>
#include <linux/module.h>
#include <linux/netfilter.h>
#include <linux/udp.h>
#include <net/ip.h>

static ushort port;
module_param(port, ushort, 0644);

static unsigned int judge(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct udphdr copy, *udp;

	if (ip_hdr(skb)->protocol != IPPROTO_UDP)
		return NF_ACCEPT;
	udp = skb_header_pointer(skb, ip_hdrlen(skb), sizeof(copy), &copy);
	if (!udp || ntohs(udp->dest) != port)
		return NF_ACCEPT;
	pr_info("dropped a datagram for port %u on %s\n", port, state->in->name);
	return NF_DROP;
}

static const struct nf_hook_ops hook = {
	.hook = judge,
	.pf = NFPROTO_IPV4,
	.hooknum = NF_INET_LOCAL_IN,
};

static int __init drop_port_init(void)
{
	return nf_register_net_hook(&init_net, &hook);
}

static void __exit drop_port_exit(void)
{
	nf_unregister_net_hook(&init_net, &hook);
}

module_init(drop_port_init);
module_exit(drop_port_exit);
MODULE_DESCRIPTION("Drops a UDP port");
MODULE_LICENSE("GPL");
